# One machine:  docker compose up
# With Dask:    GEPTRKN_SCHEDULER=tcp://scheduler:8786 docker compose --profile cluster up --scale worker=4

x-common: &common
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  geptrkn:
    <<: *common
    ports: ["127.0.0.1:8000:8000"]
    environment:
      GEPTRKN_API_KEYS: ${GEPTRKN_API_KEYS:-}
      GEPTRKN_SCHEDULER: ${GEPTRKN_SCHEDULER:-}
    volumes: ["jobs:/var/lib/geptrkn", "cache:/var/cache/geptrkn"]
    networks: [default, cluster]
    # Time for a request to wait its turn and then run to its limit.
    stop_grace_period: 70s

  scheduler:
    <<: *common
    profiles: [cluster]
    command: [dask, scheduler, --no-dashboard]
    networks: [cluster]
    healthcheck:
      disable: true

  worker:
    <<: *common
    profiles: [cluster]
    # The memory limit is ours to enforce, on the process that solves.
    command: [dask, worker, "tcp://scheduler:8786", --nthreads=1, --memory-limit=0, --no-dashboard]
    volumes: ["cache:/var/cache/geptrkn"]
    networks: [cluster]
    depends_on: [scheduler]
    healthcheck:
      disable: true

networks:
  # Dask runs any pickle that it is sent, so its ports are never published.
  cluster:
    internal: true

volumes:
  jobs:
  cache:
