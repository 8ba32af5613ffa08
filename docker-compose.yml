# The API refuses to start without a key, so the first run is:
#
#   (umask 077; echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env)
#   docker compose run --rm api keys create admin --role admin
#   docker compose up --wait
#
# docs/docker.md has the rest.
name: tailquote

x-service: &service
  restart: unless-stopped
  # Docker's default keeps every line, and the API writes one for each request.
  logging:
    driver: local

x-tailquote: &tailquote
  <<: *service
  # Any TAILQUOTE_* setting may go in .env.
  env_file:
    - path: .env
      required: false
  environment:
    # The password stays out of the URL, where @, / and % would need escaping.
    TAILQUOTE_DATABASE_URL: postgresql://tailquote@postgres:5432/tailquote
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?choose a database password and put it in .env}
  depends_on:
    postgres:
      condition: service_healthy
  # Process 1 ignores a signal that it has no handler for yet, and must reap orphans.
  init: true
  # Longer than TAILQUOTE_SHUTDOWN_SECONDS, or Docker would kill a server that is still draining.
  stop_grace_period: ${STOP_SECONDS:-35}s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# The health checks of the API and the workers are in the Dockerfile.
services:
  api:
    <<: *tailquote
    image: tailquote-api
    pull_policy: never
    build:
      context: .
      target: serving
    volumes:
      # For TAILQUOTE_JOURNAL=/var/lib/tailquote/journal, which must outlive the container.
      - home:/var/lib/tailquote
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "${API_PROCESSES:-1}"]
    ports:
      # Loopback by default: keys travel in plain HTTP, and a published port bypasses ufw.
      - "${API_ADDRESS:-127.0.0.1}:${API_PORT:-8000}:8000"

  worker:
    <<: *tailquote
    image: tailquote-worker
    pull_policy: never
    build:
      context: .
      target: worker
      args:
        TORCH_INDEX_URL: ${TORCH_INDEX_URL:-}

  worker-gpu:
    <<: *tailquote
    profiles: [gpu]
    build:
      context: .
      target: worker
      args:
        TORCH_INDEX_URL: ${GPU_TORCH_INDEX_URL:-}
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: 1
              capabilities: [gpu]

  postgres:
    <<: *service
    image: postgres:17-bookworm
    environment:
      POSTGRES_USER: tailquote
      POSTGRES_DB: tailquote
      POSTGRES_PASSWORD: *password
    volumes:
      # Right up to version 17. From 18, the image keeps its data under /var/lib/postgresql.
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: the socket answers too early, while a new database is still being set up.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tailquote]
      interval: 5s
      timeout: 5s
      start_period: 60s
    shm_size: 256mb
    stop_grace_period: 60s

volumes:
  database:
  home:
