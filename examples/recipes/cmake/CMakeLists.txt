# Build once, run `tsreorder record -o app.profile -- build/app`, and build again.
cmake_minimum_required(VERSION 3.17)
project(app C)

set(TSREORDER_DIR "${CMAKE_SOURCE_DIR}/node_modules/tsreorder" CACHE PATH "The tsreorder package")
include("${TSREORDER_DIR}/cmake/tsreorder.cmake")

add_executable(app app.c)
tsreorder_target(app PROFILE app.profile OPTIONS min_coverage=80)
