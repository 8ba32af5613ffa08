#!/usr/bin/env bash
# Build the serving image with no Docker engine and no image registry. Run as root, on Debian.
# Usage: build_image.sh STORAGE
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
"${buildah[@]}" build --isolation chroot --format docker --pull-never --target serving --tag tailquote .
"${buildah[@]}" rmi --prune
