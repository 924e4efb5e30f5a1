# The API, job workers and PostgreSQL. See docs/run/deployment.md.
#   echo "POSTGRES_PASSWORD=$(openssl rand -hex 16)" >> .env
#   docker compose up --build --detach --scale worker=2

x-settings: &settings
  SHOCKWISE_DATABASE_URL: postgresql://shockwise:${POSTGRES_PASSWORD}@database/shockwise

x-shockwise: &shockwise
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: [no-new-privileges]
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    database:
      condition: service_healthy

services:
  api:
    <<: *shockwise
    command: [serve, --job-workers, "0"]
    environment:
      <<: *settings
      SHOCKWISE_API_KEYS: ${SHOCKWISE_API_KEYS:-}
      SHOCKWISE_ROOT_PATH: ${SHOCKWISE_ROOT_PATH:-}
      SHOCKWISE_CORS_ORIGINS: ${SHOCKWISE_CORS_ORIGINS:-}
      SHOCKWISE_TRUSTED_PROXIES: ${SHOCKWISE_TRUSTED_PROXIES:-}
      SHOCKWISE_WORKERS: ${SHOCKWISE_WORKERS:-1}
    ports:
      - 127.0.0.1:${SHOCKWISE_PORT:-8000}:8000

  worker:
    <<: *shockwise
    command: [worker]
    environment: *settings
    # The image's check asks the API, and a worker serves no HTTP.
    healthcheck:
      disable: true

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: shockwise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put a password in .env, as docs/run/deployment.md shows}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that runs during first set-up listens only on a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, shockwise]
      interval: 2s
      timeout: 5s
      retries: 30

volumes:
  database:
