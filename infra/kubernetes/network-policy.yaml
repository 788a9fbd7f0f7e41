# Dask runs the code of whoever reaches it, so only Headrace's own pods may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: only-from-headrace
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: headrace}
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: NotIn, values: [api]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: headrace}
            matchExpressions:
              - {key: app.kubernetes.io/component, operator: NotIn, values: [api]}
