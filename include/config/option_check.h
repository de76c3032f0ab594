/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The checks that the table of options names for a text, or for one item of a list. Each returns 0,
 * or logs what is wrong and returns a negative errno. The checks that involve several options are
 * in config/check.h.
 *
 * *text must be on the heap, because a check may free it and put its standard spelling there.
 * Relative paths are resolved against `directory`, which may be NULL.
 */
#pragma once

int option_check_pattern(char **text, const char *directory);
int option_check_sequence(char **text, const char *directory);
int option_check_filter(char **text, const char *directory);
int option_check_tunnel_ports(char **text, const char *directory);
int option_check_url(char **text, const char *directory);
int option_check_address(char **text, const char *directory);
int option_check_endpoint(char **text, const char *directory);
int option_check_name(char **text, const char *directory);
int option_check_path(char **text, const char *directory);
int option_check_file(char **text, const char *directory);
int option_check_pin_dir(char **text, const char *directory);
int option_check_elements(char **text, const char *directory);
int option_check_fields(char **text, const char *directory);
int option_check_device(char **text, const char *directory);
int option_check_peer(char **text, const char *directory);
