// Normal approximations to each study's likelihood. They guide the sampler and leave the model alone.

/**
 * A corrected count, kept smoothly above 0, and the variance of its log. One that cannot be told from 0 says
 * little, and its variance is raised so that it hardly guides: unless the study is large enough to set a ceiling.
 */
array[] vector positive_count(vector count, vector count_variance) {
  vector[rows(count)] kept = 0.5 * count + sqrt(square(0.5 * count) + count_variance);
  vector[rows(count)] signal = square(kept) ./ count_variance;
  return {kept .* (signal + 1) ./ (signal + 2),
          inv(square(signal) ./ (signal + 4) + count_variance ./ (count_variance + 500))};
}

/** One group's (positive, negative) counts corrected for misclassification, then the variances of their logs. */
array[] vector correct_counts(vector positive, vector negative, vector positive_noise, vector negative_noise,
                              vector se, vector sp) {
  vector[rows(se)] people = positive + negative;
  vector[rows(se)] youden = se + sp - 1;
  // Named, since stanli gives no gradient if a function takes its size from an expression in local variables.
  vector[rows(se)] true_positive = sp .* people - negative;
  vector[rows(se)] true_negative = se .* people - positive;
  array[2] vector[rows(se)] first = positive_count(true_positive, positive_noise .* square(positive));
  array[2] vector[rows(se)] second = positive_count(true_negative, negative_noise .* square(negative));
  return {first[1] ./ youden, second[1] ./ youden, first[2], second[2]};
}

/**
 * The mean of two groups' log odds, given their effect. The log odds have these variances, and the effect
 * follows them with these slopes. Returns the mean's slope on the effect, and its variance about that line.
 */
array[] vector mean_given_effect(vector first_variance, vector second_variance, vector first_slope,
                                 vector second_slope, vector effect_variance) {
  return {0.5 * (first_slope .* first_variance - second_slope .* second_variance) ./ effect_variance,
          square(0.5 * (first_slope + second_slope)) .* first_variance .* second_variance ./ effect_variance};
}

/**
 * A large study pins the standard normal noise of its effect, centre + sd * noise, to a thin curve on which NUTS
 * diverges. So raw is shifted and scaled to the approximate conditional posterior. gap is the study's guess less
 * the centre. Returns the effect less the centre, and the noise's log density with the Jacobian.
 */
array[] vector guided_effect(vector raw, vector sd, vector gap, vector information) {
  vector[rows(raw)] pull = sd .* information;
  vector[rows(raw)] precision = 1 + sd .* pull;
  vector[rows(raw)] noise = pull .* gap ./ precision + raw ./ sqrt(precision);
  return {sd .* noise, -0.5 * (square(noise) + log(precision))};
}
