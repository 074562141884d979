{{- $name := include "bidroute.name" . }}
{{- $clusterName := include "bidroute.clusterName" . }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}-operator
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "bidroute.labels" . | nindent 4 }}
{{- include "bidroute.role" (list . "policies" .Values.watchNamespace) }}
  - {apiGroups: [bidroute.dev], resources: [routingpolicies], verbs: [get, list, watch]}
  - {apiGroups: [bidroute.dev], resources: [routingpolicies/status], verbs: [patch]}
  # What it looks at.
  - {apiGroups: [""], resources: [pods], verbs: [list, watch]}
  - {apiGroups: [discovery.k8s.io], resources: [endpointslices], verbs: [list, watch]}
  - {apiGroups: [inference.networking.k8s.io], resources: [inferencepools], verbs: [get]}
  # What it makes. With Deployments it could mount any Secret of a namespace that it serves: see docs/limits.md.
  - {apiGroups: [""], resources: [services, serviceaccounts], verbs: &manage [get, list, watch, create, patch, delete]}
  - {apiGroups: [apps], resources: [deployments], verbs: *manage}
  - {apiGroups: [policy], resources: [poddisruptionbudgets], verbs: *manage}
  - {apiGroups: [rbac.authorization.k8s.io], resources: [roles, rolebindings], verbs: *manage}
  - {apiGroups: [""], resources: [events], verbs: [create]}
  # Neither verb shows what a Secret held, as patch and delete could.
  - {apiGroups: [""], resources: [secrets], verbs: [create, update]}
  # It must have what it grants to the routers.
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [get, list, watch, create, patch]}
{{- include "bidroute.role" (list . "cluster" "") }}
  - {apiGroups: [""], resources: [nodes], verbs: [get]}
  - apiGroups: [admissionregistration.k8s.io]
    resources: [mutatingwebhookconfigurations]
    resourceNames: [{{ $clusterName }}-webhook]
    verbs: [get, patch]
{{- include "bidroute.role" (list . "operator" .Release.Namespace) }}
  - {apiGroups: [""], resources: [secrets], resourceNames: [{{ $name }}-webhook, {{ $name }}-authority], verbs: [get, update]}
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [create]}
  - {apiGroups: [coordination.k8s.io], resources: [leases], resourceNames: [{{ $name }}-operator], verbs: [get, update, patch]}
