{{- $name := include "bidroute.name" . }}
{{- if .Values.monitoring.serviceMonitor }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ $name }}-routers
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "bidroute.monitoringLabels" . | nindent 4 }}
spec:
  namespaceSelector: {{ if .Values.watchNamespace }}{matchNames: [{{ .Values.watchNamespace | quote }}]}{{ else }}{any: true}{{ end }}
  selector:
    matchExpressions: [{key: bidroute.dev/router-of, operator: Exists}]
  endpoints:
    - port: admin
      relabelings:
        - {sourceLabels: [__meta_kubernetes_service_label_bidroute_dev_router_of], targetLabel: policy}
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "bidroute.monitoringLabels" . | nindent 4 }}
spec: {{- .Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}-dashboard
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "bidroute.monitoringLabels" . | nindent 4 }}
    grafana_dashboard: "1"
data:
  bidroute.json: {{ .Files.Get "files/grafana.json" | quote }}
{{- end }}
