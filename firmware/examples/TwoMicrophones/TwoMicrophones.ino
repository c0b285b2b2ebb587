// NOT COMPILED HERE, and never run on a board. Written for version 3 of the Arduino ESP32 core.
//
// Two I2S microphones, such as the INMP441, share one bus: the chest's on the left channel, and the
// room's on the right. The cleaned sound leaves by the serial port, as 16-bit samples at 4 kHz.
// While it touches a person, run it, and any computer that it is plugged into, from a battery.
#include <ESP_I2S.h>
#include <pcglib.h>

SET_LOOP_TASK_STACK_SIZE(16 * 1024);

const int BCLK_PIN = 4, WS_PIN = 5, DATA_PIN = 18;
const int RATE = 16000, SAMPLES = RATE / 100;  // of each microphone, in 10 ms

I2SClass microphones;
pcg_decimator decimators[2];
pcg_stream *canceller;  // too large for a static variable on some ESP32s

void require(bool done, const char *complaint) {
  while (!done) {
    Serial.println(complaint);
    delay(1000);
  }
}

void setup() {
  canceller = (pcg_stream *)malloc(sizeof *canceller);
  Serial.setTxBufferSize(1024);
  Serial.begin(230400);
  require(pcg_stream_init(canceller, pcg_defaults(2)) == PCG_OK, "Not enough memory");
  for (pcg_decimator &decimator : decimators)
    require(pcg_decimator_init(&decimator, RATE) == PCG_OK, "No decimator for this rate");
  microphones.setPins(BCLK_PIN, WS_PIN, -1, DATA_PIN);
  require(microphones.begin(I2S_MODE_STD, RATE, I2S_DATA_BIT_WIDTH_32BIT, I2S_SLOT_MODE_STEREO),
          "I2S did not start");
}

void loop() {
  int32_t raw[SAMPLES][2];
  if (microphones.readBytes((char *)raw, sizeof raw) != sizeof raw) return;

  float fast[SAMPLES], slow[2][PCG_FRAME], cleaned[PCG_FRAME];
  for (int channel = 0; channel < 2; channel++) {
    for (int n = 0; n < SAMPLES; n++) fast[n] = raw[n][channel] / 2147483648.0f;
    pcg_decimate(&decimators[channel], fast, slow[channel]);
  }
  pcg_stream_process(canceller, slow[0], slow[1], cleaned);

  int16_t pcm[PCG_FRAME];
  for (int n = 0; n < PCG_FRAME; n++) pcm[n] = (int16_t)lrintf(32767 * cleaned[n]);
  Serial.write((const uint8_t *)pcm, sizeof pcm);
}
