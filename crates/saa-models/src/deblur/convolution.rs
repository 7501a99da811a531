//! Products with the blurring matrix and its transpose, by FFT on an extended image.

use super::{Blur, Boundary, Image};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::sync::{Arc, Mutex, PoisonError};

pub(super) struct Convolution {
    columns: Axis,
    rows: Axis,
    across: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    down: (Arc<dyn Fft<f64>>, Arc<dyn Fft<f64>>),
    /// The kernel's spectrum, column by column.
    response: Vec<Complex64>,
    buffers: Mutex<(Vec<f64>, Vec<Complex64>)>,
}

/// One direction of the extended image.
struct Axis {
    pixels: usize,
    /// The pixel that each place holds, if any. Pixel i lies at place i, and the rest wraps around.
    sources: Vec<Option<usize>>,
}

impl Axis {
    fn new(pixels: usize, kernel: usize, boundary: Boundary) -> Self {
        let is_fast = |&size: &usize| {
            [2, 3, 5].iter().fold(size, |mut rest, p| {
                while rest % p == 0 {
                    rest /= p
                }
                rest
            }) == 1
        };
        let size = (pixels + kernel..)
            .filter(|size| size % 2 == 0)
            .find(is_fast)
            .unwrap_or(pixels + kernel);
        let source = |place: usize| {
            let offset =
                if place < pixels + kernel / 2 { place as i64 } else { place as i64 - size as i64 };
            let folded = offset.rem_euclid(2 * pixels as i64) as usize;
            (place < pixels || boundary == Boundary::Reflective)
                .then_some(folded.min(2 * pixels - 1 - folded))
        };
        Self { pixels, sources: (0..size).map(source).collect() }
    }

    /// The places that hold a pixel, with that pixel: all of them, or only the image's own.
    fn places(&self, extended: bool) -> impl Iterator<Item = (usize, usize)> {
        let sources = &self.sources[..if extended { self.sources.len() } else { self.pixels }];
        sources.iter().enumerate().filter_map(|(place, source)| Some((place, (*source)?)))
    }
}

impl Convolution {
    pub fn new(blur: &Blur, boundary: Boundary, image: &Image) -> Self {
        let kernel = &blur.kernel;
        let (columns, rows) = (
            Axis::new(image.width, kernel.width, boundary),
            Axis::new(image.height, kernel.height, boundary),
        );
        let (width, height) = (columns.sources.len(), rows.sources.len());
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let across = (real.plan_fft_forward(width), real.plan_fft_inverse(width));
        let down = (complex.plan_fft_forward(height), complex.plan_fft_inverse(height));
        let mut this =
            Self { columns, rows, across, down, response: Vec::new(), buffers: Mutex::default() };
        let (mut plane, mut response) = (vec![0.0; width * height], Vec::new());
        for (k, weight) in kernel.pixels.iter().enumerate() {
            let row = (k / kernel.width + height - kernel.height / 2) % height;
            plane[row * width + (k % kernel.width + width - kernel.width / 2) % width] =
                weight / (width * height) as f64;
        }
        this.transform(&mut plane, &mut response);
        this.response = response;
        this
    }

    /// `blurred = A · image`.
    pub fn apply(&self, image: &[f64], blurred: &mut [f64]) {
        blurred.fill(0.0);
        self.add_product(false, 1.0, image, blurred);
    }

    /// `target += scale · Aᵀ · image`.
    pub fn add_transposed(&self, scale: f64, image: &[f64], target: &mut [f64]) {
        self.add_product(true, scale, image, target);
    }

    /// A extends, convolves and crops; its transpose pads, correlates and folds.
    fn add_product(&self, transposed: bool, scale: f64, image: &[f64], target: &mut [f64]) {
        let (plane, spectrum) = &mut *self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let (width, height, pixels) =
            (self.columns.sources.len(), self.rows.sources.len(), self.columns.pixels);
        plane.clear();
        plane.resize(width * height, 0.0);
        for (row, source) in self.rows.places(!transposed) {
            self.columns.places(!transposed).for_each(|(place, pixel)| {
                plane[row * width + place] = image[source * pixels + pixel]
            });
        }
        self.transform(plane, spectrum);
        spectrum
            .iter_mut()
            .zip(&self.response)
            .for_each(|(entry, gain)| *entry *= if transposed { gain.conj() } else { *gain });
        self.down.1.process(spectrum);
        let (mut line, mut scratch) =
            (self.across.1.make_input_vec(), self.across.1.make_scratch_vec());
        for (row, source) in self.rows.places(transposed) {
            line.iter_mut()
                .zip(spectrum[row..].iter().step_by(height))
                .for_each(|(entry, value)| *entry = *value);
            // The lengths are the plan's, so the only error left is rounding in entries known to be real.
            let _ =
                self.across.1.process_with_scratch(&mut line, &mut plane[..width], &mut scratch);
            self.columns
                .places(transposed)
                .for_each(|(place, pixel)| target[source * pixels + pixel] += scale * plane[place]);
        }
    }

    /// The two-dimensional transform, column by column. It overwrites `plane`.
    fn transform(&self, plane: &mut [f64], spectrum: &mut Vec<Complex64>) {
        let (width, height) = (self.columns.sources.len(), self.rows.sources.len());
        let (mut line, mut scratch) =
            (self.across.0.make_output_vec(), self.across.0.make_scratch_vec());
        spectrum.resize(line.len() * height, Complex64::ZERO);
        for (row, values) in plane.chunks_mut(width).enumerate() {
            let _ = self.across.0.process_with_scratch(values, &mut line, &mut scratch);
            spectrum[row..]
                .iter_mut()
                .step_by(height)
                .zip(&line)
                .for_each(|(entry, value)| *entry = *value);
        }
        self.down.0.process(spectrum);
    }
}
