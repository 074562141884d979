{{- $name := include "bidroute.name" . }}
# The operator puts a certificate in the Secret, and its CA bundle in the configuration.
apiVersion: v1
kind: Secret
metadata:
  name: {{ $name }}-webhook
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "bidroute.labels" . | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-webhook
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "bidroute.labels" . | nindent 4 }}
spec:
  selector: {{- include "bidroute.selector" . | nindent 4 }}
  ports:
    - {name: webhook, port: 443, targetPort: webhook}
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  name: {{ include "bidroute.clusterName" . }}-webhook
  labels: {{- include "bidroute.labels" . | nindent 4 }}
webhooks:
  - name: sidecar.bidroute.dev
    admissionReviewVersions: [v1]
    sideEffects: None
    # A labelled pod cannot work without its sidecar. No other pod is ever sent here.
    failurePolicy: Fail
    objectSelector:
      matchExpressions:
        - {key: bidroute.dev/policy, operator: Exists}
    {{- with .Values.watchNamespace }}
    namespaceSelector:
      matchLabels: {kubernetes.io/metadata.name: {{ . | quote }}}
    {{- end }}
    rules:
      - {apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}
    clientConfig:
      service: {name: {{ $name }}-webhook, namespace: {{ .Release.Namespace | quote }}, path: /inject}
