# Each service claims only its own processes' jobs, and is scaled on its own.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: screening
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: screening}
  template:
    metadata:
      labels: {app.kubernetes.io/component: screening}
    spec:
      containers:
        - name: headrace
          image: headrace
          args: [headrace, worker, --processes, "terrain,watershed,site-screening,site-ranking"]
          envFrom:
            - configMapRef: {name: headrace}
            - secretRef: {name: headrace-store}
            - secretRef: {name: headrace-database}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 10Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fdc
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: fdc}
  template:
    metadata:
      labels: {app.kubernetes.io/component: fdc}
    spec:
      containers:
        - name: headrace
          image: headrace
          args: [headrace, worker, --processes, "record-check,fdc,regional-fdc,runoff-model"]
          envFrom:
            - configMapRef: {name: headrace}
            - secretRef: {name: headrace-store}
            - secretRef: {name: headrace-database}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 10Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: flood
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: flood}
  template:
    metadata:
      labels: {app.kubernetes.io/component: flood}
    spec:
      containers:
        - name: headrace
          image: headrace
          args: [headrace, worker, --processes, "flood-frequency,flood-profile,flood-map,flood-forecast"]
          envFrom:
            - configMapRef: {name: headrace}
            - secretRef: {name: headrace-store}
            - secretRef: {name: headrace-database}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 10Gi}
