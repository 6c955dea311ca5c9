# One image a program:
#   docker build --build-arg PROGRAM=functions/seal-hour -t cdr-mediation/seal-hour .
#   docker build --build-arg PROGRAM=cmd/cdrctl -t cdr-mediation/cdrctl .
FROM golang:1.26-bookworm AS build
ARG PROGRAM
WORKDIR /src
COPY go.mod go.sum go.work go.work.sum ./
COPY e2e/go.mod e2e/go.sum e2e/
COPY cmd cmd/
COPY functions functions/
COPY internal internal/
COPY migrations migrations/
COPY shared shared/
RUN go build -trimpath -o out/program ./${PROGRAM}

# glibc, so that an HSM vendor's PKCS#11 library can be added and loaded.
FROM debian:bookworm-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/out/program /usr/local/bin/program
USER 65532:65532
EXPOSE 8080
ENTRYPOINT ["/usr/local/bin/program"]
