#!/usr/bin/env bash
# Build the serving image with no Docker engine and no image registry. Run as root, on Debian.
# Usage: build_image.sh STORAGE [--stack]
# With --stack, STORAGE also gets an archive of each image that Compose needs, for `docker load`.
set -euo pipefail
cd "$(dirname "$0")/.."

storage=$(realpath --canonicalize-missing "$1")
buildah=(buildah --root "$storage/images" --runroot "$storage/run" --storage-driver vfs)
base=docker.io/library/$(awk '$1 == "FROM" { print $2; exit }' Dockerfile)

# Debian's own Python, under the name that the Dockerfile asks for.
if ! "${buildah[@]}" inspect --type image "$base" &> /dev/null; then
    container=$("${buildah[@]}" from scratch)
    root=$("${buildah[@]}" mount "$container")
    debootstrap --variant=minbase --include=python3-venv,ca-certificates "${base##*-}" "$root" > /dev/null
    rm "$root"/var/cache/apt/archives/*.deb
    chroot "$root" /usr/bin/python3 -m venv /usr/local
    # pip must trust what this host trusts, such as a company's package proxy.
    certificates=/etc/ssl/certs/ca-certificates.crt
    cp "$certificates" "$root$certificates"
    "${buildah[@]}" config --env PATH=/usr/local/bin:/usr/sbin:/usr/bin --env PIP_CERT="$certificates" "$container"
    "${buildah[@]}" commit --quiet --rm --format docker "$container" "$base"
fi

# The OCI format would drop the health check.
build=("${buildah[@]}" build --isolation chroot --format docker --pull-never)
"${build[@]}" --target serving --tag tailquote .
if [[ ${2:-} == --stack ]]; then
    "${build[@]}" --target worker --tag worker .
    "${build[@]}" --tag postgres tests/installed/postgres
    rm -f "$storage"/*.tar
    for image in tailquote=tailquote-api:latest worker=tailquote-worker:latest postgres=postgres:17-bookworm; do
        "${buildah[@]}" push --quiet "${image%=*}" "docker-archive:$storage/${image%=*}.tar:${image#*=}"
    done
fi
"${buildah[@]}" rmi --prune
