/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include <jansson.h>

void summary_print(const json_t *result);
