/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <jansson.h>

#include "analysis/path_stats.h"

void loss_attribute(struct path_stats *stats);
