# Runs a job file every night on a graph that no one process can hold. The workers read its shards
# from S3, and the head keeps only vectors of nodes. docs/measurements/sizing.md helps to size both.
# RayCronJob is alpha: turn on its feature gate. Edit the job file below, and then run
#   kubectl create secret generic fairwire-s3 --from-env-file=aws.env
# Set the image, in two places; see docs/reference/deployment.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: fairwire-partitioned-job
data:
  nightly.toml: |
    version = 2
    timezone = "UTC" # that of the schedule, so that "yesterday" is the day before the run
    out = "s3://lake/fairwire" # the workers read the night's snapshot from here
    max_memory = "12GB" # for each process: the driver, and one actor for each CPU of a worker
    workers = 8 # all the workers' CPUs, even if some pods start late
    keep_snapshots = 2 # each is a copy of the graph

    [graph]
    name = "follows"
    path = "s3://lake/follows/{date}/edges"
    nodes = "s3://lake/follows/{date}/users"
    attributes = ["tenure", "region"]

    [thresholds]
    min_ratio = 0.5
    max_drop = 0.05

    [rewire]
    when = "breached"
    group = "new"
    method = "batch" # the only one that works in partitions
    budget = 100000
---
apiVersion: ray.io/v1
kind: RayCronJob
metadata:
  name: fairwire-partitioned
spec:
  # By the clock of the KubeRay operator, usually UTC. Runs may overlap; fairwire refuses the later.
  schedule: "30 2 * * *"
  jobTemplate:
    entrypoint: python -m fairwire nightly /etc/fairwire/nightly.toml --date yesterday --resume
    shutdownAfterJobFinishes: true
    ttlSecondsAfterFinished: 600
    activeDeadlineSeconds: 43200
    backoffLimit: 0 # exit code 3 is an alert, which a retry would only repeat
    rayClusterSpec:
      rayVersion: "2.61.0"
      authOptions:
        mode: token
      headGroupSpec:
        rayStartParams:
          num-cpus: "0" # no actors here: the driver needs these cores
          object-store-memory: "4000000000" # the vectors of nodes travel through it
        template:
          spec:
            securityContext:
              fsGroup: 100 # the group of the image's user, who may then write to volumes
              fsGroupChangePolicy: OnRootMismatch
            containers:
              - name: head
                image: registry.example.com/fairwire:0.2.0
                env:
                  - { name: TZ, value: UTC } # Ray's image has America/Los_Angeles
                  - { name: RAY_USAGE_STATS_ENABLED, value: "0" }
                  - { name: TMPDIR, value: /scratch } # for sorting the edges, and for the drift
                  - { name: RAY_TMPDIR, value: /tmp } # keeps the logs of Ray in their usual place
                envFrom:
                  - secretRef: { name: fairwire-s3 }
                resources: # max_memory, the shared memory, and Ray's own processes
                  requests: { cpu: "4", memory: 20Gi, ephemeral-storage: 110Gi }
                  limits: { cpu: "4", memory: 20Gi }
                volumeMounts:
                  - { name: job, mountPath: /etc/fairwire }
                  - { name: scratch, mountPath: /scratch }
                  - { name: shared-memory, mountPath: /dev/shm }
            volumes:
              - name: job
                configMap: { name: fairwire-partitioned-job }
              - name: scratch
                emptyDir: { sizeLimit: 100Gi }
              - name: shared-memory
                emptyDir: { medium: Memory, sizeLimit: 4Gi }
      workerGroupSpecs:
        - groupName: partitions # each CPU holds a part of the edges
          replicas: 4
          minReplicas: 4
          maxReplicas: 4
          rayStartParams:
            object-store-memory: "4000000000"
          template:
            spec:
              securityContext: { fsGroup: 100, fsGroupChangePolicy: OnRootMismatch }
              containers:
                - name: worker
                  image: registry.example.com/fairwire:0.2.0
                  env:
                    - { name: TZ, value: UTC }
                    - { name: TMPDIR, value: /scratch } # for the edges that memory cannot hold
                    - { name: RAY_TMPDIR, value: /tmp }
                  envFrom:
                    - secretRef: { name: fairwire-s3 }
                  resources: # max_memory for each CPU, the shared memory, and Ray's own processes
                    requests: { cpu: "2", memory: 30Gi, ephemeral-storage: 50Gi }
                    limits: { cpu: "2", memory: 30Gi }
                  volumeMounts:
                    - { name: scratch, mountPath: /scratch }
                    - { name: shared-memory, mountPath: /dev/shm }
              volumes:
                - name: scratch
                  emptyDir: { sizeLimit: 40Gi }
                - name: shared-memory
                  emptyDir: { medium: Memory, sizeLimit: 4Gi }
