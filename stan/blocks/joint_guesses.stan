    // Guess from the corrected counts where each study's effect and baselines lie, and place the baselines' means.
    guess = unselected;
    if (tables > 0) {
      vector[tables] in_cases = log(corrected[1] ./ corrected[2]);
      vector[tables] in_controls = log(corrected[3] ./ corrected[4]);
      vector[tables] case_noise = log_noise[1] + log_noise[2];
      vector[tables] control_noise = log_noise[3] + log_noise[4];
      vector[tables] guess_variance = case_noise + control_noise;
      vector[tables] exposed = 2 * half;  // how far the effect follows each group's logit risk
      vector[tables] unexposed = exposed;
      vector[tables] table_information;
      vector[tables] pull = rep_vector(0, tables);
      line[1, 2] = 0.5 - control_noise ./ guess_variance;
      line[1, 3] = case_noise .* control_noise ./ guess_variance;
      if (sum(is_risk) > 0) {
        vector[tables] all_exposed = corrected[3] + is_risk .* corrected[1];
        vector[tables] all_unexposed = corrected[4] + is_risk .* corrected[2];
        vector[tables] together;
        in_controls = log(all_exposed ./ all_unexposed);
        exposed = corrected[3] ./ all_exposed;
        unexposed = corrected[4] ./ all_unexposed;
        guess_variance = square(exposed) .* (log_noise[1] + log_noise[3]) + square(unexposed) .* (log_noise[2] + log_noise[4]);
        control_noise = square(exposed) .* log_noise[3] + square(1 - exposed) .* log_noise[1]
                        + square(unexposed) .* log_noise[4] + square(1 - unexposed) .* log_noise[2];
        together = exposed .* ((1 - exposed) .* log_noise[1] - exposed .* log_noise[3])
                   + unexposed .* ((1 - unexposed) .* log_noise[2] - unexposed .* log_noise[4]);
        line[1, 2] = 0.5 + together ./ guess_variance;
        line[1, 3] = control_noise - square(together) ./ guess_variance;
      }
      line[1, 1] = 0.5 * (in_cases + in_controls);
      table_guess = in_cases - in_controls;
      table_information = inv(guess_variance);
      if (baselines == 2) {
        array[2] vector[tables] found = mean_given_effect(log_noise[1] + log_noise[3], log_noise[2] + log_noise[4],
                                                          exposed, unexposed, guess_variance);
        line[2, 1] = 0.5 * log(corrected[1] .* corrected[2] ./ (corrected[3] .* corrected[4]));
        line[2, 2] = found[1];
        line[2, 3] = found[2];
      }
      for (b in 1:baselines) {
        vector[tables] weight = pooled[b] ./ (square(baseline_sd[b]) + line[b, 3]);
        vector[tables] sloped = weight .* line[b, 2];
        real precision = sum(weight) + inv_square(baseline_mean_prior[2]);
        baseline_mean[b] = (dot_product(weight, line[b, 1]) + baseline_mean_prior[1] / square(baseline_mean_prior[2]))
                           / precision + baseline_mean_raw[b] / sqrt(precision);
        log_prior -= 0.5 * log(precision);
        table_information += sloped .* line[b, 2];
        pull += sloped .* (baseline_mean[b] - line[b, 1]);
      }
      guess[1:tables] = table_guess + pull ./ table_information;
      information[1:tables] = table_information;
    }
    guess = (guess - shift) ./ stretched;
    information = information .* square(stretched);
