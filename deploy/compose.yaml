# A site on Mosquitto and PostgreSQL. Not run by our tests. In this folder:
#
#   echo "DATABASE_PASSWORD=$(openssl rand -hex 16)" > .env
#   sudo install -d -o 1883 -m 700 site
#   docker compose run --rm --no-deps aggregator init /site
#
# Then add these lines to site/site.toml:
#
#   under [database]:  url = "postgresql://wattbid@database/wattbid"
#   under [broker]:    url = "mqtts://broker:8883"
#                      managed = true
#   under [web]:       host = "0.0.0.0"
#
# and go on with:
#
#   docker compose run --rm aggregator mosquitto /site
#   docker compose up -d
#   docker compose run --rm aggregator account add /site anna --operator
#
# Enrol devices with --host and this machine's address, since they cannot find "broker".
# For a backup: docker compose run --rm aggregator backup /site --out /site/backup.zip
name: wattbid

services:
  aggregator:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    init: true
    restart: unless-stopped
    stop_grace_period: 1m
    environment:
      PGPASSWORD: ${DATABASE_PASSWORD:?set it in .env}
    volumes:
      - ./site:/site
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      database:
        condition: service_healthy

  broker:
    image: eclipse-mosquitto:2.0
    user: "1883"
    command: mosquitto -c /site/mosquitto/mosquitto.conf
    restart: unless-stopped
    stop_grace_period: 1m
    ulimits:
      nofile: 262144
    volumes:
      - ./site/mosquitto:/site/mosquitto
    ports:
      - 8883:8883

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: wattbid
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready -h 127.0.0.1 -U wattbid
      interval: 5s

volumes:
  database:
