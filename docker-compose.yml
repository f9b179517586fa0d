# PostgreSQL and the server. See docs/how-to/deployment.md.
services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: firstmover
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database, and put it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's first start runs a temporary server on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, firstmover]
      interval: 5s
      timeout: 5s
      retries: 12

  server:
    build: .
    init: true
    restart: unless-stopped
    depends_on:
      database:
        condition: service_healthy
    environment:
      FIRSTMOVER_DATABASE: postgresql://firstmover@database/firstmover
      # Apart from the URL, so that it needs no escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD}
      # An empty one takes the server's default. With no key, the first start makes one.
      FIRSTMOVER_API_KEY: ${FIRSTMOVER_API_KEY:-}
      FIRSTMOVER_WORKERS: ${FIRSTMOVER_WORKERS:-}
      FIRSTMOVER_PUBLIC_URL: ${FIRSTMOVER_PUBLIC_URL:-}
      FIRSTMOVER_TRUSTED_PROXIES: ${FIRSTMOVER_TRUSTED_PROXIES:-}
      FIRSTMOVER_CORS_ORIGINS: ${FIRSTMOVER_CORS_ORIGINS:-}
      FIRSTMOVER_MAX_FAILED_LOGINS: ${FIRSTMOVER_MAX_FAILED_LOGINS:-}
      FIRSTMOVER_MAX_JOINS: ${FIRSTMOVER_MAX_JOINS:-}
      FIRSTMOVER_LOG_LEVEL: ${FIRSTMOVER_LOG_LEVEL:-}
      FIRSTMOVER_LOG_FORMAT: ${FIRSTMOVER_LOG_FORMAT:-}
    ports:
      - ${PUBLISH:-127.0.0.1:8000}:8000
    volumes:
      - server:/data
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  # Creates a session of a built-in game, and plays it to the end with simulated followers.
  bots:
    profiles: [bots]
    build: .
    init: true
    depends_on:
      server:
        condition: service_healthy
    environment:
      FIRSTMOVER_URL: http://server:8000
      FIRSTMOVER_API_KEY: ${FIRSTMOVER_API_KEY:-}
    volumes:
      - server:/data:ro
    healthcheck:
      disable: true
    # The join link names the public address, which a container may not reach.
    command:
      - sh
      - -ec
      - |
        session=$$(firstmover create tickets --json)
        field() { printf %s "$$session" | python -c "import json, sys; print(json.load(sys.stdin)['$$1'])"; }
        firstmover bot "$$FIRSTMOVER_URL/join/$$(field id)?invite=$$(field invite)" --kind human --count 4
        firstmover show "$$(field id)"

volumes:
  database:
  server:
