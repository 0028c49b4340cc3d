# Debian's package versions follow the base image, so they are not pinned one by one.
# hadolint global ignore=DL3008,DL3013
FROM python:3.11-slim-bookworm AS build
RUN apt-get update \
    && apt-get install -y --no-install-recommends g++ gfortran pkg-config coinor-libipopt-dev libblas-dev liblapack-dev \
    && rm -rf /var/lib/apt/lists/*
COPY . /source
RUN python -m venv /opt/solver-service \
    && /opt/solver-service/bin/pip install --no-cache-dir "/source[cyipopt,dask,kalman,parquet]"

FROM python:3.11-slim-bookworm
RUN apt-get update \
    && apt-get install -y --no-install-recommends coinor-libipopt1v5 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home solver \
    && install -d -o solver -m 700 /state
COPY --from=build /opt/solver-service /opt/solver-service
ENV PATH=/opt/solver-service/bin:$PATH SOLVER_SERVICE_STATE_DIR=/state SOLVER_SERVICE_HOST=0.0.0.0
USER 10001
VOLUME /state
EXPOSE 50051
HEALTHCHECK --interval=30s --timeout=10s --start-period=20s CMD ["solver-service", "health"]
CMD ["solver-service", "serve"]
