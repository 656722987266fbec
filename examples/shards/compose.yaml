# Three Rigor shards behind a PostgreSQL on port 5432. See docs/scaling.md.
#   POSTGRES_PASSWORD=... docker compose -f examples/shards/compose.yaml up
x-password: &password
  POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set a password for the user postgres}

x-shard: &shard
  build:
    context: ../..
    dockerfile: docker/Dockerfile
  environment: *password

services:
  shard1:
    <<: *shard
    volumes:
      - shard1:/var/lib/postgresql/data
      - ./shard.sql:/docker-entrypoint-initdb.d/shard.sql:ro
  shard2:
    <<: *shard
    volumes:
      - shard2:/var/lib/postgresql/data
      - ./shard.sql:/docker-entrypoint-initdb.d/shard.sql:ro
  shard3:
    <<: *shard
    volumes:
      - shard3:/var/lib/postgresql/data
      - ./shard.sql:/docker-entrypoint-initdb.d/shard.sql:ro

  coordinator:
    image: postgres:15
    environment:
      <<: *password
      # The shards sort and compare text by code point, and the coordinator must agree with them.
      POSTGRES_INITDB_ARGS: --locale=C --encoding=UTF8
      SHARDS: shard1:5432 shard2:5432 shard3:5432
    depends_on:
      shard1: {condition: service_healthy}
      shard2: {condition: service_healthy}
      shard3: {condition: service_healthy}
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - coordinator:/var/lib/postgresql/data
      - ./coordinator.sql:/docker-entrypoint-initdb.d/coordinator.sql:ro

volumes:
  shard1:
  shard2:
  shard3:
  coordinator:
