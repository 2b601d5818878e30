# docker compose up -d postgres        DATABASE_URL=postgres://postgres:pgx@127.0.0.1:5432/postgres
# docker compose --profile citus up -d DATABASE_URL=postgres://postgres@127.0.0.1:5433/postgres
x-healthy: &healthy
  healthcheck:
    test: pg_isready -h 127.0.0.1 -U postgres
    interval: 2s
    retries: 30

# The nodes trust each other, which suits a cluster that only this machine can reach.
x-citus-node: &citus-node
  <<: *healthy
  image: citusdata/citus:13.2
  profiles: [citus]
  environment:
    POSTGRES_HOST_AUTH_METHOD: trust

services:
  postgres:
    <<: *healthy
    image: postgres:18
    environment:
      POSTGRES_PASSWORD: pgx
    ports: ['127.0.0.1:5432:5432']
    volumes: ['data:/var/lib/postgresql']

  coordinator:
    <<: *citus-node
    ports: ['127.0.0.1:5433:5432']
  worker1: *citus-node
  worker2: *citus-node

  add-workers:
    image: citusdata/citus:13.2
    profiles: [citus]
    depends_on:
      coordinator: { condition: service_healthy }
      worker1: { condition: service_healthy }
      worker2: { condition: service_healthy }
    entrypoint: [psql, -h, coordinator, -U, postgres, -c]
    command: ["SELECT citus_set_coordinator_host('coordinator'), citus_add_node('worker1', 5432), citus_add_node('worker2', 5432)"]

volumes:
  data:
