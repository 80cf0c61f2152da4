version: v2
managed:
  # This also names each file's outer class …Proto. Otherwise revocation.proto's would collide
  # with the message Revocation.
  enabled: true
  override:
    - file_option: java_package
      value: hubkey.v1
plugins:
  - protoc_builtin: java
    protoc_path: .cache/generators/protoc.exe
    out: .cache/gen
  - local: .cache/generators/protoc-gen-grpc-java.exe
    out: .cache/gen
