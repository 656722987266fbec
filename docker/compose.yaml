# POSTGRES_PASSWORD=... docker compose -f docker/compose.yaml up
services:
  db:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: rigor
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set a password for the user postgres}
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - data:/var/lib/postgresql/data

volumes:
  data:
