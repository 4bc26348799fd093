# Part of setup.sh: finds out which tools are missing, and which packages hold them on this system.
# `omniarch doctor` gives the same names, from src/host/packages.ts.

# A tool, then its package for apt-get, dnf, pacman and apk. A dash means that we know of none.
PACKAGES="
runc             runc                    runc          runc         runc
skopeo           skopeo                  skopeo        skopeo       skopeo
unshare          util-linux              util-linux    util-linux   util-linux-misc
flock            util-linux              util-linux    util-linux   flock
mount            mount                   util-linux    util-linux   mount
tar              tar                     tar           tar          tar
newuidmap        uidmap                  shadow-utils  shadow       shadow-subids
ip               iproute2                iproute       iproute2     iproute2
certificates     ca-certificates         ca-certificates ca-certificates ca-certificates
podman           podman                  podman        podman       podman
docker-registry  docker-registry         -             -            docker-registry
busybox          busybox-static          busybox       busybox      busybox-static
htpasswd         apache2-utils           httpd-tools   apache       apache2-utils
openssl          openssl                 openssl       openssl      openssl
git              git                     git           git          git
script           bsdutils                /usr/bin/script util-linux util-linux-misc
keyring          debian-archive-keyring  -             -            -
pip3             python3-pip             python3-pip   python-pip   py3-pip
venv             python3-venv            python3       python       python3
rsync            rsync                   rsync         rsync        rsync
zstd             zstd                    zstd          zstd         zstd
curl             curl                    curl          curl         curl
mmdebstrap       mmdebstrap              -             -            -
"

os_release() { sed -n "s/^$1=//p" /etc/os-release 2>/dev/null | tr -d "\"'"; }

# The system's name comes first, because Fedora and Arch can have apt-get as an ordinary package.
package_manager() {
  case " $(os_release ID) $(os_release ID_LIKE) " in
    *" fedora "*) echo dnf && return ;;
    *" arch "*) echo pacman && return ;;
    *" alpine "*) echo apk && return ;;
  esac
  for program in apt-get dnf pacman apk; do
    if command -v $program >/dev/null; then echo $program && return; fi
  done
}

has_tool() {
  case $1 in
    qemu-*) [ -n "$(emulator_program "$1")" ] ;;
    certificates) [ -e /etc/ssl/certs/ca-certificates.crt ] || [ -d /etc/pki/ca-trust ] ;;
    busybox) [ -e /usr/share/doc/busybox-static/copyright ] || { [ "$manager" != apt-get ] && command -v busybox >/dev/null; } ;;
    keyring) [ -e /usr/share/keyrings/debian-archive-keyring.gpg ] ;;
    venv) python3 -c "import ensurepip" 2>/dev/null ;;
    # Alpine links many names to BusyBox, whose versions lack options that the engine uses.
    *) path=$(command -v "$1") && ! [ "$path" -ef /bin/busybox ] ;;
  esac
}

package_of() {
  case $manager:$1 in
    apt-get:qemu-*) debian_qemu ;;
    pacman:qemu-*) echo qemu-user-static qemu-user-static-binfmt ;;
    apk:qemu-*) echo "$1" ;;
    *:qemu-*) echo qemu-user-static ;;
    *) echo "$PACKAGES" | while read -r name debian fedora arch alpine; do
      [ "$name" = "$1" ] || continue
      case $manager in
        dnf) echo "$fedora" ;;
        pacman) echo "$arch" ;;
        apk) echo "$alpine" ;;
        *) echo "$debian" ;;
      esac
    done ;;
  esac
}

# From Ubuntu 25.10 and Debian 13 on, the static emulators come with qemu-user-binfmt, and the old package is gone or
# empty. On earlier releases that package has emulators that need shared libraries, and so fail inside a container.
debian_qemu() {
  case $(os_release ID):$(os_release VERSION_ID) in
    ubuntu:25.10 | ubuntu:2[6-9].* | ubuntu:[3-9]?.* | debian:1[3-9] | debian:) echo qemu-user-binfmt ;;
    ubuntu:* | debian:*) echo qemu-user-static ;;
    # Systems that derive from these have version numbers of their own, so their package lists decide.
    *) if apt_offers qemu-user-binfmt && ! apt_offers qemu-user-static; then echo qemu-user-binfmt; else echo qemu-user-static; fi ;;
  esac
}

apt_offers() { LC_ALL=C apt-cache policy "$1" 2>/dev/null | grep -q 'Candidate: [0-9]'; }

install_packages() {
  manager=$(package_manager)
  missing=""
  unpackaged=""
  for tool in $1; do
    if has_tool "$tool"; then continue; fi
    for package in $(package_of "$tool"); do
      case "$missing - " in
        *" $package "*) [ "$package" != - ] || unpackaged="$unpackaged $tool" ;;
        *) missing="$missing $package" ;;
      esac
    done
  done
  [ -n "$missing$unpackaged" ] || return 0
  if [ "$manager" = apt-get ]; then install_debian_packages && return; fi
  [ -z "$missing" ] || print_install_command
  [ -z "$unpackaged" ] || say "We know of no package here for:$unpackaged. Install what Debian has under that name."
  exit 1
}

print_install_command() {
  case $manager in
    dnf) install="sudo dnf install" ;;
    pacman) install="sudo pacman -S --needed" ;;
    apk) install="sudo apk add" ;;
    *) say "Install what these Debian packages hold, then try again:$missing" && return ;;
  esac
  say "Some tools are missing. Run this, then try again:"
  printf '\n  %s\n\n' "$install$missing" >&2
}

install_debian_packages() {
  say "Installing Debian packages:$missing"
  install="apt-get update -qq; DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends$missing"
  # The package would start a registry on port 5000 of every interface, now and at each boot.
  if [ -d /run/systemd/system ] && [ "$missing" != "${missing#* docker-registry}" ]; then
    undo="systemctl unmask --runtime docker-registry; systemctl disable --now docker-registry"
    install="systemctl mask --runtime docker-registry; trap '$undo' EXIT; $install"
  fi
  as_root "$install"
}
