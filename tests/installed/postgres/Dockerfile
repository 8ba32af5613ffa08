# Debian's PostgreSQL, with as much of the official image's behaviour as the compose file uses.
FROM python:3.11-slim-bookworm
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends postgresql \
    && install -d -m 700 -o postgres /var/lib/postgresql/data
ENV PGDATA=/var/lib/postgresql/data PATH=/usr/lib/postgresql/15/bin:/usr/bin:/bin
COPY start.sh /start.sh
USER postgres
STOPSIGNAL SIGINT
CMD ["bash", "/start.sh"]
