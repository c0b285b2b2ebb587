format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: book/using
  - caption: Foundations
    chapters:
      - file: notebooks/01-heart-and-lung-sounds
      - file: notebooks/02-two-microphones
  - caption: Methods
    chapters:
      - file: notebooks/03-wiener
      - file: notebooks/04-lms
      - file: notebooks/05-nlms
      - file: notebooks/06-rls
      - file: notebooks/07-ica
      - file: notebooks/08-cost
  - caption: Results
    chapters:
      - file: notebooks/09-synthetic-signals
      - file: notebooks/10-heart-recordings
      - file: notebooks/11-one-setting
      - file: notebooks/12-ica-recordings
      - file: notebooks/13-lung-sounds
  - caption: More filters
    chapters:
      - file: notebooks/14-low-cost-filters
      - file: notebooks/15-cascades
      - file: notebooks/16-prediction
      - file: notebooks/17-qr-rls-and-kalman
      - file: notebooks/18-elsewhere
  - caption: In practice
    chapters:
      - file: notebooks/19-one-microphone
      - file: notebooks/20-better-canceller
      - file: notebooks/21-real-rooms
      - file: notebooks/22-real-time
      - file: notebooks/23-murmur
  - caption: Taking stock
    chapters:
      - file: notebooks/24-all-methods
      - file: notebooks/25-your-own-recording
      - file: notebooks/26-discussion
  - caption: Try it
    chapters:
      - file: book/clean
      - file: book/live-lab
  - caption: Appendices
    chapters:
      - file: notebooks/A-background
      - file: notebooks/B-reproduction
      - file: notebooks/C-reproduction-related
      - file: notebooks/D-build-one
  - caption: Teaching
    chapters:
      - file: book/assignments
      - file: book/teaching
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/command-line
      - file: book/api
      - file: firmware/README
      - file: book/speed
      - file: data/README
      - file: training/README
      - file: book/contributing
      - file: book/bibliography
      - file: book/subject-index
