# From the repository's root: docker build --file deploy/Dockerfile --tag plbf .
# BASE must be Debian 12.
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
COPY scripts/install-packages scripts/packages.txt scripts/
RUN scripts/install-packages build
COPY . .
RUN scripts/build -DPLBF_WITH_NATS=ON && strip build/bin/plbfd build/bin/plbf \
 && ldd build/bin/plbfd build/bin/plbf | awk '$2 == "=>" { sub(".*/", "*/", $3); print $3 }' \
    | sort -u | xargs dpkg-query --search | cut -d: -f1 | sort -u >runtime-packages.txt

FROM ${BASE}
COPY --from=build /src/runtime-packages.txt /tmp/
# ca-certificates is for NATS over TLS.
RUN apt-get update \
 && xargs apt-get install --yes --no-install-recommends ca-certificates </tmp/runtime-packages.txt \
 && rm -rf /var/lib/apt/lists/* /tmp/runtime-packages.txt \
 && useradd --system --uid 950 --user-group plbf \
 && install --directory --owner plbf --group plbf /var/lib/plbf
COPY --from=build /src/build/bin/plbfd /src/build/bin/plbf /usr/bin/
USER 950:950
RUN plbfd --version && plbf --version
VOLUME /var/lib/plbf
EXPOSE 50051 9464
# With TLS, set PLBF_SERVER and the PLBF_TLS_ variables for it.
HEALTHCHECK --interval=10s --start-period=2m CMD ["plbf", "health"]
# It refuses to start until it is given TLS and a way to identify callers, or --insecure.
ENTRYPOINT ["plbfd", "--data-dir=/var/lib/plbf", "--listen=0.0.0.0:50051", "--metrics-listen=0.0.0.0:9464"]
