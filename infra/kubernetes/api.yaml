apiVersion: apps/v1
kind: Deployment
metadata:
  name: api
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/component: api}
  template:
    metadata:
      labels: {app.kubernetes.io/component: api}
    spec:
      containers:
        - name: headrace
          image: headrace
          args: [headrace, serve, --workers, "0"]
          envFrom:
            - configMapRef: {name: headrace}
            - secretRef: {name: headrace-store}
            - secretRef: {name: headrace-database}
            - secretRef: {name: headrace-tokens}
          ports:
            - {name: http, containerPort: 5000}
          startupProbe:
            httpGet: {path: /health, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /health, port: http}
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /ready, port: http}
            timeoutSeconds: 5
          lifecycle:
            # Time for the proxies to stop sending requests here.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            # /tmp holds up to 4 GB of result layers, and the uploads under way.
            requests: {cpu: 250m, memory: 1Gi, ephemeral-storage: 8Gi}
            limits: {memory: 4Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: api
spec:
  selector: {app.kubernetes.io/component: api}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: api
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/component: api}
