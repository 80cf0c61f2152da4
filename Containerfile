# Builds hubkeyd, and runs it as a user with no privileges. All of its state is in one volume.
FROM rust:1.95-bookworm AS build
ARG PROFILE=release
ARG OUTPUT=release
WORKDIR /src
COPY . .
RUN cargo build --locked --profile "$PROFILE" --bin hubkeyd && cp "target/$OUTPUT/hubkeyd" /hubkeyd

FROM debian:bookworm-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /hubkeyd /usr/local/bin/
RUN install -d -o 65532 -g 65532 -m 700 /var/lib/hubkey
USER 65532:65532
ENV HUBKEY_DATA_DIR=/var/lib/hubkey
ENV HUBKEY_LISTEN=0.0.0.0:7420
VOLUME /var/lib/hubkey
EXPOSE 7420
HEALTHCHECK CMD ["/usr/local/bin/hubkeyd", "health"]
ENTRYPOINT ["/usr/local/bin/hubkeyd"]
