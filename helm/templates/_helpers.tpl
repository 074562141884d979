{{/* Leaves room for a suffix within a Service's 63 characters. */}}
{{- define "bidroute.name" -}}
{{- ternary .Release.Name (printf "%s-bidroute" .Release.Name) (contains "bidroute" .Release.Name) | trunc 50 | trimSuffix "-" -}}
{{- end }}

{{/* For objects that have no namespace. */}}
{{- define "bidroute.clusterName" -}}
{{ .Release.Namespace }}-{{ include "bidroute.name" . }}
{{- end }}

{{- define "bidroute.selector" -}}
app.kubernetes.io/name: bidroute-operator
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "bidroute.labels" -}}
{{ include "bidroute.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* Takes (list $ "router"). */}}
{{- define "bidroute.image" -}}
{{- $root := index . 0 -}}
{{ $root.Values.image.repository }}/{{ index . 1 }}:{{ $root.Values.image.tag | default $root.Chart.AppVersion }}
{{- end }}

{{/* The operator's PodOptions. */}}
{{- define "bidroute.podOptions" -}}
{{- $options := dict "imagePullPolicy" .Values.image.pullPolicy "imagePullSecrets" .Values.image.pullSecrets -}}
{{- range $kind := list "router" "worker" -}}
{{- $_ := set $options $kind (merge (dict "image" (include "bidroute.image" (list $ $kind))) (deepCopy (index $.Values $kind))) -}}
{{- end -}}
{{ toJson $options }}
{{- end }}
