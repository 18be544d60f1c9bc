set(services plbf/v1/admin_service.proto plbf/v1/query_service.proto)

plbf_proto_library(plbf_messages cpp
  ROOT ${CMAKE_CURRENT_SOURCE_DIR}
  PROTOS plbf/v1/keys.proto plbf/v1/plan.proto plbf/v1/resources.proto ${services})

plbf_proto_library(plbf_services grpc
  ROOT ${CMAKE_CURRENT_SOURCE_DIR}
  PROTOS ${services}
  PUBLIC plbf_messages gRPC::grpc++)

plbf_library(plbf_translate
  SOURCES translate.cc
  PUBLIC plbf_filter plbf_keys plbf_messages plbf_status absl::strings protobuf::libprotobuf)

plbf_library(plbf_release SOURCES release.cc PUBLIC absl::strings fmt::fmt)
target_compile_definitions(plbf_release PRIVATE
  PLBF_MAJOR=${PROJECT_VERSION_MAJOR} PLBF_MINOR=${PROJECT_VERSION_MINOR})

plbf_header_library(plbf_grpc_status HEADERS grpc_status.h PUBLIC absl::status gRPC::grpc++)
plbf_header_library(plbf_process_tuning HEADERS process_tuning.h PUBLIC absl::synchronization)
