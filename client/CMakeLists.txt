file(GLOB_RECURSE readers CONFIGURE_DEPENDS input/*.cc)
plbf_library(plbf_input
  SOURCES ${readers}
  PUBLIC plbf_bytes plbf_status absl::strings
  PRIVATE plbf_keys plbf_plan FastFloat::fast_float Iconv::Iconv nlohmann_json::nlohmann_json
          PkgConfig::libarchive PkgConfig::libyaml ZLIB::ZLIB)

plbf_library(plbf_load
  SOURCES load/query_load.cc
  PUBLIC plbf_client plbf_keys plbf_status Threads::Threads)

plbf_library(plbf_report
  SOURCES report/chart.cc report/figures.cc report/quantities.cc report/report.cc
  PRIVATE plbf_filter plbf_input plbf_keys plbf_plan absl::strings fmt::fmt)

file(GLOB commands CONFIGURE_DEPENDS cli/commands/*.cc)
plbf_library(plbf_cli
  SOURCES cli/all_commands.cc cli/command_line.cc cli/json_output.cc cli/key_arguments.cc
          cli/output_file.cc cli/results.cc cli/shared_options.cc cli/suggestions.cc
          cli/terminal.cc cli/text_output.cc ${commands}
  PUBLIC plbf_client plbf_input plbf_keys plbf_load plbf_status
  PRIVATE plbf_filter plbf_local plbf_report absl::strings absl::time CLI11::CLI11
          nlohmann_json::nlohmann_json)
target_compile_definitions(plbf_cli PRIVATE PLBF_VERSION="${PROJECT_VERSION}")

plbf_program(plbf
  SOURCES cli/main.cc
  PRIVATE plbf_cli plbf_process_tuning)
