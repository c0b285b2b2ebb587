// Each #x.name is a number from examination.py. Each step of a scheme is followed by its marks.
#import "style.typ": *
#show: paper.with("Specimen examination")
#let question = problem.with(kind: "Question")

*Two hours. Answer all five questions.* Each carries 16 marks, of 80 in all, and should take about 24 minutes.
You may use a calculator, but no book or notes. Show your working. Where you must round a result, keep three significant figures.

The primary is $d = s + v$, the reference $u$, and the output $e = d - bw^TT bu$. Signals have zero mean, and the body sound $s$ is independent of the noise.

#if settings.answers [
  *Marking.* The marks for each step stand beside it. Accept any valid method. Charge a slip once, and give later marks for correct
  work on the wrong value. A number with no working earns at most half of its step's marks.
]

#question("wiener_and_descent", "The Wiener filter and steepest descent", x => [
  A canceller has two taps, with $[r[0], thin r[1]] = #x.r$, $bp = #x.p^TT$ and $EE[d^2] = #x.primary$.
  #marked([Derive the normal equations from $J = EE[e^2]$.],
    [$J = EE[d^2] - 2 bp^TT bw + bw^TT bR bw$, with $bR = EE[bu bu^TT]$ and $bp = EE[bu d]$.], 2,
    [The gradient $2 (bR bw - bp)$ is zero at $bR bw_o = bp$.], 1)
  #marked([Find $bw_o$ and $J_min$.],
    [$bR$ has $r[0]$ on its diagonal and $r[1]$ off it. Solving gives $bw_o = #x.w^TT$.], 2,
    [$J_min = EE[d^2] - bp^TT bw_o = #x.least$.], 2)
  #marked([For which step sizes does $bw <- bw + mu (bp - bR bw)$ converge? Give your reason.],
    [The eigenvalues are $r[0] plus.minus r[1]$, or #x.eigenvalues.], 1,
    [Each iteration multiplies a mode by $1 - mu lambda_k$, whose size must be under 1.], 2,
    [So $0 < mu < 2 \/ lambda_max = #x.bound$.], 1)
  #marked([Take two iterations from zero, with $mu = #x.step$.],
    [$bw[1] = mu bp = #x.w1^TT$.], 1,
    [$bw[2] = bw[1] + mu (bp - bR bw[1]) = #x.w2^TT$.], 2)
  #marked([What does LMS use in place of $bp - bR bw$? Why does its error stay above $J_min$?],
    [It uses $e[n] bu[n]$, a noisy estimate with the right mean.], 1,
    [At $bw_o$ the error still holds the body sound, so the weights keep jittering.], 1)
])

#question("tracking", "The Kalman canceller", x => [
  A path of one tap takes a random step of variance $q = #x.q$ at each sample. The reference is $u[n] = plus.minus 1$, and the body sound is
  white, with $sigma_s^2 = #x.ratio q$.
  #marked([Write down the state-space model. Which signal is the measurement noise?],
    [$h[n] = h[n-1] + eta[n]$ and $d[n] = h[n] u[n] + s[n]$.], 2,
    [The body sound.], 1)
  #marked([Let $P$ be the variance of the weight's error after the prediction. Derive the gain $k$ that makes it least after the correction $w <- w + k e$.],
    [With $e = s - u epsilon$, the new error is $(1 - k u) epsilon + k s$, of variance $(1 - k u)^2 P + k^2 sigma_s^2$.], 2,
    [The derivative is zero at $k = P u \/ (P + sigma_s^2)$, since $u^2 = 1$.], 2)
  #marked([Find $P$ and $abs(k)$ in the steady state, and the variance just after a correction.],
    [A correction takes away $P^2 \/ (P + sigma_s^2)$, and a prediction adds $q$. So $P^2 = q (P + sigma_s^2)$.], 2,
    [The positive root is $P = #x.predicted$.], 1,
    [$abs(k) = #x.k$, and a correction leaves $P - q = #x.corrected$.], 2)
  #marked([The path then jumps. After how many samples is the mean error of the weight under a tenth of the jump? Why does the gain not rise after the jump?],
    [Each sample multiplies the mean error by $1 - abs(k)$, so $n > ln 0.1 \/ ln(1 - abs(k))$. That takes #x.count samples.], 2,
    [$P$ and $k$ follow from the model and from $u$, and never from $e$. The model has no jumps.], 2)
])

#question("resonance", "Linear prediction", x => [
  A noise of unit power obeys $u[n] = a_1 u[n-1] + a_2 u[n-2] + eta[n]$, with $eta$ white and $[a_1, thin a_2] = #x.a$.
  #marked([Derive the Yule-Walker equations for this noise, and find $r[1]$ and $r[2]$.],
    [Multiply by $u[n-l]$ and take the mean. For $l >= 1$, that sample is uncorrelated with $eta[n]$.], 1,
    [So $r[1] = a_1 + a_2 r[1]$ and $r[2] = a_1 r[1] + a_2$.], 2,
    [$r[1] = #x.r1$ and $r[2] = #x.r2$.], 2)
  #marked([Find the prediction gain of order 2, in decibels.],
    [$J_2 = r[0] - a_1 r[1] - a_2 r[2] = #x.least$.], 2,
    [$10 log_10 (r[0] \/ J_2) = #x.gain$~dB.], 1)
  #marked([Give the first three reflection coefficients, each as the last coefficient of the predictor of its order.],
    [They are $r[1] \/ r[0]$, then $a_2$, then zero, since the error of order 2 is white: #x.reflections. One mark each.], 3)
  #marked([Find the ratio of the power spectrum at 0~Hz to that at $f_s \/ 2$, in decibels.],
    [$P_u (f) prop 1 \/ abs(1 - sum_k a_k e^(-j 2 pi f k \/ f_s))^2$.], 1,
    [So the ratio is $(1 + a_1 - a_2)^2 \/ (1 - a_1 - a_2)^2$, or #x.tilt~dB.], 2)
  #marked([This noise is the reference of a slow NLMS filter. How does a lattice help?],
    [Its backward errors are uncorrelated, and hold the same information as the taps.], 1,
    [Scaled to equal power, they have an eigenvalue spread of 1, so no mode is slow.], 1)
])

#question("cancel_or_separate", "Cancel, or separate?", x => [
  A heart $s_1$ and a noise $s_2$ both have unit power. The microphones hear $d = s_1 + #x.noise s_2$ and $u = #x.leak s_1 + s_2$.
  #marked([Find the covariance matrix of $[d, thin u]^TT$.],
    [The cross terms vanish, so it is $bA bA^TT$, where $bA$ is the mixing matrix.], 1,
    [$ bA bA^TT = #x.covariance. $], 2)
  #marked([Find the Wiener filter of one tap, and its output. Compare the ratio of heart to noise there with that in the reference.],
    [$w = EE[d u] \/ EE[u^2] = #x.w$.], 2,
    [In $e = d - w u$, the factor of $s_1$ is #x.heart, and that of $s_2$ is #x.left.], 2,
    [The ratio is #x.ratio~dB in the output, and $-#x.ratio$~dB in the reference.], 2)
  #marked([Which weight would remove all the noise? What would the output be, and why does the Wiener filter not choose it?],
    [$w = #x.unmixing$, and $e = #x.scale s_1$.], 2,
    [The Wiener filter makes the output's power least, and gains by cancelling some of the heart.], 1)
  #marked([ICA can find that weight. What must be true of the sources and of the mixing, and what can it not recover?],
    [The sources are independent, and at most one is Gaussian.], 2,
    [The mixing is instantaneous and invertible.], 1,
    [It cannot recover their scale, sign or order.], 1)
])

#question("murmur", "A spectral gain and a murmur", x => [
  In one time-frequency bin, a murmur has the power $P_s$ and the noise $P_v$. The bin is multiplied by a gain $G$.
  #marked([Derive the gain that gives the least mean squared error. Find it for $P_s \/ P_v = #x.snr$, and the murmur kept in decibels.],
    [$J = (1 - G)^2 P_s + G^2 P_v$.], 1,
    [Its derivative is zero at $G = P_s \/ (P_s + P_v)$.], 2,
    [$G = #x.wiener$, and $20 log_10 G = #x.wiener_kept$~dB.], 2)
  #marked([Over systole, a clean murmur is $s = #x.s$, and another method puts out $e = #x.e$. Find the change in power and the murmur kept.
    Which should be reported, and why?],
    [$10 log_10 (sum e^2 \/ sum s^2) = #x.change$~dB.], 1,
    [The regression gain is $hat(g) = sum s e \/ sum s^2 = #x.g$, so the murmur kept is #x.kept~dB.], 3,
    [The murmur kept. Residual noise adds power, and so hides the loss, but does not bias $hat(g)$.], 2)
  #marked([A healthy heart is recorded in steady noise. A gate has $G = 1$ from S1 to S2, and $G = #x.gate$ in diastole. Find the systolic contrast that
    it makes. What would a listener conclude, and would the SNR warn of it?],
    [Both phases hold only noise, so the contrast is $-20 log_10 #x.gate = #x.contrast$~dB.], 2,
    [The noise now comes with each systole, and imitates a murmur.], 1,
    [No. The gate removes noise and no heart, so the SNR rises.], 2)
])
