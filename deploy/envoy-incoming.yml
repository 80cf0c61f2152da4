# An Envoy that lets only signed requests reach a service. docs/envoy.md explains it.
#   HUBKEY_TOKEN=$(cat hubkey-data/verify.token) envoy -c deploy/envoy-incoming.yml
static_resources:
  listeners:
    # Add TLS before opening this to a network: a proof covers no response and hides nothing.
    - address: {socket_address: {address: 127.0.0.1, port_value: 7430}}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: incoming
                use_remote_address: true
                request_timeout: 60s
                # A proof binds the target as it was sent.
                normalize_path: false
                merge_slashes: false
                path_with_escaped_slashes_action: KEEP_UNCHANGED

                route_config:
                  virtual_hosts:
                    - name: service
                      domains: ["*"]
                      routes:
                        # One route for HTTP and gRPC, so that no caller can pick a route with
                        # looser settings by its Content-Type. That header picks only the cluster.
                        - match: {prefix: /}
                          route:
                            inline_cluster_specifier_plugin:
                              extension:
                                name: by_content_type
                                typed_config:
                                  "@type": type.googleapis.com/envoy.extensions.router.cluster_specifiers.matcher.v3.MatcherClusterSpecifier
                                  cluster_matcher:
                                    matcher_tree:
                                      input:
                                        name: content_type
                                        typed_config:
                                          "@type": type.googleapis.com/envoy.type.matcher.v3.HttpRequestHeaderMatchInput
                                          header_name: content-type
                                      exact_match_map:
                                        map:
                                          application/grpc: &grpc
                                            action:
                                              name: grpc
                                              typed_config:
                                                "@type": &cluster type.googleapis.com/envoy.extensions.router.cluster_specifiers.matcher.v3.ClusterAction
                                                cluster: service_grpc
                                          application/grpc+proto: *grpc
                                    on_no_match:
                                      action: {name: http, typed_config: {"@type": *cluster, cluster: service}}

                http_filters:
                  # Removes what a caller says about itself: in trailers, which hubkeyd never
                  # sees, and on routes that skip the check, too.
                  - name: hubkey_strip
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.header_mutation.v3.HeaderMutation
                      mutations:
                        request_mutations:
                          - remove_on_match: {key_matcher: {safe_regex: {regex: "hubkey.(hub|key|owners|message.id)"}}}
                        request_trailers_mutations:
                          - remove_on_match: {key_matcher: {prefix: hubkey}}
                  - name: hubkey
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      grpc_service:
                        envoy_grpc: {cluster_name: hubkeyd}
                        # A hub's first request may wait 2 seconds for its witnesses.
                        timeout: 5s
                        initial_metadata:
                          - {key: authorization, value: "Bearer %ENVIRONMENT(HUBKEY_TOKEN)%"}
                          # Envoy fills this in only once it has the request's last byte.
                          - {key: hubkey-request-ended, value: "%REQUEST_DURATION%"}
                      with_request_body: {max_request_bytes: 1048576, allow_partial_message: false, pack_as_bytes: true}
                      encode_raw_headers: true
                      failure_mode_allow: false
                      status_on_error: {code: ServiceUnavailable}
                  # Stops what the filter above lets by with no verdict, should it ever be set to.
                  - name: hubkey_backstop
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.rbac.v3.RBAC
                      rules:
                        policies:
                          verified:
                            permissions: [{any: true}]
                            principals: [{header: {name: hubkey-hub, present_match: true}}]
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

                # Gives Envoy's own refusals the words that the SDKs' guards use.
                local_reply_config:
                  mappers:
                    - filter: {status_code_filter: {comparison: {value: {default_value: 413, runtime_key: hubkey.too_large}}}}
                      body: {inline_string: BODY_TOO_LARGE}
                      headers_to_add: [{header: {key: grpc-status, value: "8"}}]
                    - filter:
                        and_filter:
                          filters:
                            - response_flag_filter: {flags: [UAEX]}
                            - status_code_filter: {comparison: {value: {default_value: 503, runtime_key: hubkey.no_verdict}}}
                      body: {inline_string: NO_VERDICT}

  clusters:
    - name: service
      load_assignment:
        cluster_name: service
        endpoints: [{lb_endpoints: [{endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8080}}}}]}]
    - name: service_grpc
      load_assignment:
        cluster_name: service_grpc
        endpoints: [{lb_endpoints: [{endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8080}}}}]}]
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
