#!/usr/bin/env bash
# Unpack Debian's Python for aarch64 into a folder, with the given packages from PyPI.
# FOLDER/python then runs it under qemu-user. Nothing outside the folder changes.
# Usage: arm_python.sh FOLDER PACKAGE...
set -euo pipefail
mkdir -p "$1"/apt/{lists,archives}/partial
root=$(realpath "$1")
shift

touch "$root/apt/status"
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
    -o APT::Sandbox::User="$(id -un)" -o Dir::State="$root/apt" -o Dir::Cache="$root/apt"
    -o Dir::State::status="$root/apt/status")
"${apt[@]}" update
"${apt[@]}" install -y --download-only --no-install-recommends \
    python3 libpython3-dev libgomp1 libstdc++6
for package in "$root"/apt/archives/*.deb; do
    dpkg-deb --extract "$package" "$root"
done
rm -r "$root/apt"

# The interpreter takes this script for its executable, so its subprocesses are emulated too.
cat > "$root/usr/bin/emulated" <<END
#!/bin/sh
exec qemu-aarch64 -cpu cortex-a72 -L "$root" -0 "$root/usr/bin/emulated" "$root/usr/bin/python3" "\$@"
END
chmod +x "$root/usr/bin/emulated"

version=$("$root/usr/bin/emulated" -c "import sysconfig; print(sysconfig.get_python_version())")
python -m pip install -q --no-compile --no-warn-conflicts --target "$root/usr/lib/python3/dist-packages" \
    --python-version "$version" --only-binary :all: \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 "$@"
ln -sfn "python$version" "$root/usr/include/python"
ln -sf usr/bin/emulated "$root/python"
