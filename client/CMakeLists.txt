plbf_library(plbf_local
  SOURCES library/local_filter.cc
  PUBLIC absl::status absl::statusor
  PRIVATE plbf_changes)
add_library(plbf::local ALIAS plbf_local)

plbf_library(plbf_client
  SOURCES library/build_upload.cc library/client.cc library/connection.cc library/file_calls.cc
          library/key_calls.cc library/packed_batch.cc library/query_stream.cc
          library/watched_filter.cc library/watcher.cc
  PUBLIC plbf_local
  PRIVATE plbf_changes plbf_services plbf_translate Threads::Threads)
add_library(plbf::client ALIAS plbf_client)

plbf_library(plbf_input
  SOURCES input/fields.cc input/histogram_file.cc input/key_file.cc input/line_reader.cc
          input/table_reader.cc
  PUBLIC plbf_keys
  PRIVATE absl::strings FastFloat::fast_float)

plbf_library(plbf_load
  SOURCES load/query_load.cc
  PUBLIC plbf_client plbf_keys Threads::Threads)

file(GLOB commands CONFIGURE_DEPENDS cli/commands/*.cc)
plbf_library(plbf_cli
  SOURCES cli/all_commands.cc cli/command_line.cc cli/json_output.cc cli/key_arguments.cc
          cli/output_file.cc cli/results.cc cli/shared_options.cc cli/terminal.cc
          cli/text_output.cc ${commands}
  PUBLIC plbf_client plbf_input plbf_load
  PRIVATE absl::time CLI11::CLI11 nlohmann_json::nlohmann_json)
target_compile_definitions(plbf_cli PRIVATE PLBF_VERSION="${PROJECT_VERSION}")

plbf_program(plbf SOURCES cli/main.cc PRIVATE plbf_cli absl::synchronization)
