// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Values, URLs and outside text. */
#include <jansson.h>
#include <string.h>

#include "base/text.h"
#include "ipfix/encoding.h"
#include "selection/notation.h"
#include "test.h"
#include "transport/url.h"

TEST(a_fraction_has_three_spellings)
{
	static const char *const same[] = { "1/1000", "0.001", "0.1%", ".001" };
	static const char *const bad[] = {
		"", "1/0", "2/1", "1.5", "101%", "-0.1", "1/10x", "1//2"
	};
	struct fraction fraction;

	for (size_t i = 0; i < ARRAY_SIZE(same); i++)
		CHECK(!value_fraction(same[i], &fraction) && fraction.numerator == 1 &&
			      fraction.denominator == 1000,
		      "%s", same[i]);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		CHECK(value_fraction(bad[i], &fraction), "%s", bad[i]);
}

TEST(no_property_takes_an_empty_value)
{
	static const char *const empty[] = { "", "-", ":", "/:", "+:" };
	struct interval interval;

	for (const struct property *property = properties; property->size; property++)
		for (size_t i = 0; i < ARRAY_SIZE(empty); i++)
			CHECK(notation_parse(property, empty[i], &interval), "element %u: '%s'",
			      property->element, empty[i]);
}

TEST(durations_and_sizes_read_back)
{
	for (int round = 0; round < 5000; round++) {
		uint64_t value = (uint64_t)test_random(5000) << test_random(3) * 10, read = 0;
		char text[VALUE_TEXT_SIZE];

		CHECK(!value_size(value_size_text(value, text), 0, UINT64_MAX, &read) &&
			      read == value,
		      "%s", text);
		value *= test_random(2) ? MILLISECOND : 1;
		CHECK(!value_duration(value_duration_text(value, text), 0, UINT64_MAX, &read) &&
			      read == value,
		      "%s", text);
	}
}

TEST(urls_get_their_standard_spelling)
{
	static const char *const cases[][2] = {
		{ "collector", "udp://collector:4739" },
		{ "UDP://Collector:2055/", "udp://collector:2055" },
		{ "2001:db8::1", "udp://[2001:db8::1]:4739" },
		{ "[2001:db8::1]:9", "udp://[2001:db8::1]:9" },
		{ "file:///tmp/a b", "file:/tmp/a b" },
		{ "4739" },
		{ "udp://" },
		{ "http://host" },
		{ "host:0" },
		{ "host:65536" },
		{ "file:" },
		{ "[host]" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct url url;
		int err = url_parse(cases[i][0], &url);

		CHECK(cases[i][1] ? !err && !strcmp(url.text, cases[i][1]) : err, "%s",
		      cases[i][0]);
		url_free(&url);
	}
}

/* jansson is the judge of UTF-8. */
TEST(escaped_text_is_printable_utf8)
{
	for (int round = 0; round < 20000; round++) {
		char bytes[12], safe[4 * sizeof(bytes) + 1];
		json_t *string;

		for (size_t i = 0; i < sizeof(bytes); i++)
			bytes[i] = (char)(test_random(2) ? test_random(256)
							 : 0x80 + test_random(0x70));
		text_escape(safe, 1 + test_random(sizeof(safe)), bytes, sizeof(bytes));
		string = json_string(safe);
		CHECK(string);
		json_decref(string);
		for (const unsigned char *at = (unsigned char *)safe; *at; at++)
			CHECK(*at >= ' ' && *at != 0x7f && !(*at == 0xc2 && at[1] < 0xa0));
	}
}

/* RFC 7011 6.1.9: seconds from 1900, and a fraction whose low 11 bits are zero. */
TEST(every_microsecond_survives_ntp_format)
{
	for (uint64_t microsecond = 0; microsecond < 1000000; microsecond++) {
		uint64_t ntp = encode_microseconds(SECOND + microsecond * 1000 + 999);

		CHECK(ntp >> 32 == 2208988801 && !(ntp & 0x7ff));
		CHECK((ntp & UINT32_MAX) * 1000000 >> 32 == microsecond);
	}
}
