{{- include "bidroute.fillValues" . -}}
{{- if .Values.networkPolicy.enabled }}
{{- $name := include "bidroute.name" . }}
{{- $monitoring := .Values.networkPolicy.monitoringNamespaces | default (dict "matchLabels" (dict "kubernetes.io/metadata.name" "monitoring")) }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ $name }}-operator
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "bidroute.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "bidroute.selector" . | nindent 6 }}
  ingress:
    # No selector can name the API server.
    - ports: [{port: webhook}]
    - ports: [{port: admin}]
      from: [{namespaceSelector: {{ toJson $monitoring }}}]
{{- range .Values.networkPolicy.routerNamespaces }}
---
# Standalone routers only: a policy on a sidecar would shut off its application too.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "bidroute.clusterName" $ }}-routers
  namespace: {{ . | quote }}
  labels: {{- include "bidroute.labels" $ | nindent 4 }}
spec:
  podSelector:
    matchLabels: {bidroute.dev/placement: Standalone}
  ingress:
    - ports: [{port: bidroute-http}, {port: bidroute-picker}]
    - ports: [{port: bidroute-peer}]
      from: [{podSelector: {matchExpressions: [{key: bidroute.dev/router-of, operator: Exists}]}}]
    - ports: [{port: bidroute-admin}]
      from:
        - namespaceSelector: {{ toJson $monitoring }}
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: {{ $.Release.Namespace | quote }}}}
{{- end }}
{{- end }}
