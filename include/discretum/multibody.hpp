// Rigid bodies, and chains and trees of links whose number comes at run time.
#pragma once

#include <discretum/functions.hpp>
#include <discretum/rigid/orientation.hpp>
#include <discretum/tree/link_operators.hpp>
#include <discretum/tree/link_reader.hpp>
#include <discretum/tree/link_setup.hpp>
#include <discretum/tree/link_space.hpp>
#include <discretum/tree/links.hpp>
