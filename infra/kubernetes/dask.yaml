apiVersion: apps/v1
kind: Deployment
metadata:
  name: dask-scheduler
spec:
  replicas: 1
  # Two schedulers behind one name would split the workers between them.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/component: dask-scheduler}
  template:
    metadata:
      labels: {app.kubernetes.io/component: dask-scheduler}
    spec:
      containers:
        - name: headrace
          image: headrace
          args: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          ports:
            - {name: dask, containerPort: 8786}
          readinessProbe:
            tcpSocket: {port: dask}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 4Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: dask-scheduler
spec:
  selector: {app.kubernetes.io/component: dask-scheduler}
  ports:
    - {name: dask, port: 8786, targetPort: dask}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dask-worker
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/component: dask-worker}
  template:
    metadata:
      labels: {app.kubernetes.io/component: dask-worker}
    spec:
      containers:
        - name: headrace
          image: headrace
          args: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "2", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          envFrom:
            - secretRef: {name: headrace-store}
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {memory: 4Gi}
