// Printing, files, plots and progress.
#pragma once

#include <discretum/discretum.hpp>
#include <discretum/io/checkpoint.hpp>
#include <discretum/io/plot.hpp>
#include <discretum/io/print.hpp>
#include <discretum/io/progress.hpp>
#include <discretum/io/table_files.hpp>
