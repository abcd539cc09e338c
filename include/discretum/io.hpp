// Printing, files, plots and progress.
#pragma once

#include <discretum/discretum.hpp>
#include <discretum/io/print.hpp>
