// Part of config.hpp, which says what this is for.
#pragma once

#ifdef __clang__
#line 1 "error: discretum: build without -funsafe-math-optimizations and its parts; they delete compensated sums"
#pragma float_control(except, on)
#endif
