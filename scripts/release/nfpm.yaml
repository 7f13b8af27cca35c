name: coarseidd
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: science
maintainer: The Coarse-ID project
license: Apache-2.0
description: |
  Certified multivariable autotuner for plants on MQTT
  It excites a plant, fits a linear model, bounds the model's error, and runs a
  controller that is certified for every plant within that bound.
suggests: [mosquitto]
scripts:
  postinstall: scripts/release/postinstall
  preremove: scripts/release/preremove
contents:
  - {src: dist/stage/coarseidd, dst: /usr/bin/coarseidd}
  - {src: "examples/systemd/coarseidd@.service", dst: "/lib/systemd/system/coarseidd@.service"}
  - {dst: /etc/coarseid, type: dir}
  - {src: dist/stage/completions/coarseidd.bash, dst: /usr/share/bash-completion/completions/coarseidd}
  - {src: dist/stage/completions/coarseidd.zsh, dst: /usr/share/zsh/vendor-completions/_coarseidd}
  - {src: dist/stage/completions/coarseidd.fish, dst: /usr/share/fish/vendor_completions.d/coarseidd.fish}
  - {src: LICENSE, dst: /usr/share/doc/coarseidd/copyright}
  - {src: dist/stage/THIRD_PARTY_LICENSES, dst: /usr/share/doc/coarseidd/THIRD_PARTY_LICENSES}
  - {src: README.md, dst: /usr/share/doc/coarseidd/README.md}
  - {src: dist/stage/docs, dst: /usr/share/doc/coarseidd/docs, type: tree}
  - {src: dist/stage/examples, dst: /usr/share/doc/coarseidd/examples, type: tree}
