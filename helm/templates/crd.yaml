{{- include "bidroute.fillValues" . -}}
{{- /* A template, since Helm never upgrades what is in crds/. The annotation keeps users' policies through an uninstall. */ -}}
{{- if .Values.crds.install }}
{{- $crd := .Files.Get "files/routingpolicies.yaml" | fromYaml }}
{{- $_ := set $crd.metadata "annotations" (dict "helm.sh/resource-policy" "keep") }}
{{ toYaml $crd }}
{{- end }}
