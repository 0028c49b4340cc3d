# A server with Dask workers, for one machine: the port is published on loopback only, without TLS or tokens.
# Dask runs any code that it is sent, so its ports are never published.
x-image: &image
  build: .
  image: solver-service
  init: true
  restart: unless-stopped

services:
  server:
    <<: *image
    command: [solver-service, serve, --dask, "scheduler:8786", --allow-insecure]
    ports: ["127.0.0.1:50051:50051"]
    volumes: ["state:/state"]
    stop_grace_period: 30s
    depends_on: [scheduler]
  scheduler:
    <<: *image
    command: [dask, scheduler, --host, scheduler, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    healthcheck: {disable: true}
  worker:
    <<: *image
    command: [dask, worker, "scheduler:8786", --nthreads, "1", --interface, eth0, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    healthcheck: {disable: true}
    deploy: {replicas: 2}
    depends_on: [scheduler]

volumes:
  state:
