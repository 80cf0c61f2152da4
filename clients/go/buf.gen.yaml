# Paths are relative to this folder. `./run generate` builds the plugins and calls buf.
version: v2
clean: true
managed:
  enabled: true
  override:
    - file_option: go_package_prefix
      value: hubkey.invalid/hubkey/gen
inputs:
  - directory: ../../proto
plugins:
  - local: .cache/bin/protoc-gen-go
    out: gen
    opt: paths=source_relative
  - local: .cache/bin/protoc-gen-go-grpc
    out: gen
    opt: paths=source_relative
