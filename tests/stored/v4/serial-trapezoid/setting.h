// posreal.setting, version 1, for core 5048a4cd9e8e7867
// Send these to s_axis_config of core in this order, with tlast on the last.
// Error bound: 0.5312 LSB.
#ifndef SETTING_SETTING_H
#define SETTING_SETTING_H
#include <stdint.h>
#define SETTING_LENGTH 5
static const uint32_t setting_words[SETTING_LENGTH] = {
    0x000002d8u,
    0x000045b0u,
    0x00000008u,
    0x00000004u,
    0x02d77a58u,
};
#endif
