{{- include "bidroute.fillValues" . -}}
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
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-metrics
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "bidroute.labels" . | nindent 4 }}
spec:
  clusterIP: None
  selector: {{- include "bidroute.selector" . | nindent 4 }}
  ports:
    - {name: admin, port: 9090, targetPort: admin, appProtocol: tcp}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ $name }}-operator
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "bidroute.monitoringLabels" . | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "bidroute.selector" . | nindent 6 }}
  endpoints:
    - port: admin
      # Its series about a policy carry that policy's namespace.
      honorLabels: true
      relabelings:
        - {targetLabel: job, replacement: bidroute-operator}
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
