# An Envoy that signs a plain client's requests on their way to one receiver. docs/envoy.md explains it.
#   HUBKEY_TOKEN=$(cat hubkey-data/sign.token) envoy -c deploy/envoy-outgoing.yml --use-dynamic-base-id
static_resources:
  listeners:
    # Whoever reaches this port speaks as the hub, so keep it on loopback.
    - address: {socket_address: {address: 127.0.0.1, port_value: 7431}}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: outgoing
                request_timeout: 60s
                normalize_path: false
                merge_slashes: false
                path_with_escaped_slashes_action: KEEP_UNCHANGED

                route_config:
                  virtual_hosts:
                    - name: receiver
                      # Not "*", which a web page could reach under a name of its own.
                      domains: ["127.0.0.1:7431", "localhost:7431"]
                      typed_per_filter_config:
                        hubkey:
                          "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                          check_settings:
                            context_extensions:
                              # The receiver's audience, which is usually its hub's DID.
                              sign_for: shop
                      # The proof is made before a route rewrites the path, so rewrite at most the host.
                      routes:
                        - match: {prefix: /, grpc: {}}
                          route: {cluster: receiver_grpc}
                        - match: {prefix: /}
                          route: {cluster: receiver}

                http_filters:
                  - name: hubkey
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      grpc_service:
                        envoy_grpc: {cluster_name: hubkeyd}
                        timeout: 5s
                        initial_metadata:
                          - {key: authorization, value: "Bearer %ENVIRONMENT(HUBKEY_TOKEN)%"}
                          # Envoy fills this in only once it has the request's last byte.
                          - {key: hubkey-request-ended, value: "%REQUEST_DURATION%"}
                      with_request_body: {max_request_bytes: 1048576, allow_partial_message: false, pack_as_bytes: true}
                      encode_raw_headers: true
                      failure_mode_allow: false
                      status_on_error: {code: ServiceUnavailable}
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

                # Tells this Envoy's refusals from the receiver's.
                local_reply_config:
                  mappers:
                    - filter: {status_code_filter: {comparison: {value: {default_value: 413, runtime_key: hubkey.too_large}}}}
                      body: {inline_string: BODY_TOO_LARGE}
                      headers_to_add: [{header: {key: grpc-status, value: "8"}}]
                    - filter:
                        and_filter:
                          filters:
                            - response_flag_filter: {flags: [UAEX]}
                            - status_code_filter: {comparison: {value: {default_value: 503, runtime_key: hubkey.not_signed}}}
                      body: {inline_string: NOT_SIGNED}

  clusters:
    # Add TLS for a receiver on another host: whoever sees a request can deliver it first.
    - name: receiver
      load_assignment:
        cluster_name: receiver
        endpoints: [{lb_endpoints: [{endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 7430}}}}]}]
    - name: receiver_grpc
      load_assignment:
        cluster_name: receiver_grpc
        endpoints: [{lb_endpoints: [{endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 7430}}}}]}]
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config: {http2_protocol_options: {}}
    - name: hubkeyd
      load_assignment:
        cluster_name: hubkeyd
        endpoints: [{lb_endpoints: [{endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 7420}}}}]}]
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config: {http2_protocol_options: {}}
